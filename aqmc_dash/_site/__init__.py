"""The course as a static site. The page's own views are shown stored runs, and what they draw is kept as frames."""
