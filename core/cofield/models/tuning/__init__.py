"""A model as single numbers and choices, which a fit estimates and a visitor moves.

`scalar` reads and sets one entry of a parameter, and `listing` lists the entries that have an
effect. `sliders` and `switches` describe the page's controls, and a fit never reads them. Each has
a default that serves a new family. `sills` and `smoothness` find what a fit treats specially.
`quantities` names the ranges, sds and correlations that may stand in for parameters, and `solving`
finds the parameters that give them.
"""
