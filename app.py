"""The dashboard: panel serve app.py --address localhost --warm"""

import aqmc_dash as aq

aq.Dashboard().servable(title="aqmc-dash")
