"""The words that the lessons take for granted, in an order in which each needs only those before it."""

from markupsafe import Markup

from ..style.markup import join, tag

_WORDS = {
    "The Hubbard model": "has electrons that hop between neighbouring sites, and pay an energy U where two share a "
    "site. Energies are in units of the hopping.",
    "The density n": "counts electrons per site, and n = 1 is half filling. The chemical potential μ sets it.",
    "β": "is a length of imaginary time τ. The operator exp(−βH) gives the thermal state at a temperature of 1 / β, "
    "and the ground state as β grows.",
    "A slice": "is one of the short steps Δτ into which β is cut.",
    "The auxiliary field": "is a number, +1 or −1, on every site and slice. Summing over all such fields has the same "
    "effect as U, and within one field the electrons are free.",
    "The weight W": "of a field says how much it counts. It is a product of two determinants, one for each spin, and "
    "it can be negative.",
    "DQMC": "is determinant quantum Monte Carlo. It draws fields at random, with chances in proportion to |W|.",
    "A sweep": "offers every number of the field one chance to flip, and gives one sample.",
    "The average sign ⟨s⟩": "is what is left when negative weights have cancelled positive ones: 1 if none are "
    "negative, and 0 if all cancel. Its collapse is the sign problem.",
    "A trial state": "is a state of free electrons, from which the evolution in imaginary time starts.",
    "AQMC": "is adiabatic quantum Monte Carlo. It starts from a trial state, raises the interaction u from 0 to U "
    "along τ, and measures at the top of that ramp.",
    "An error bar": "is one standard error. 0.83(7) means 0.83 ± 0.07.",
}


def folded_glossary() -> Markup:
    entries = join(tag("p", tag("b", word) + f" {meaning}") for word, meaning in _WORDS.items())
    return tag("details", tag("summary", "New to this? The words in these lessons") + entries, "words")
