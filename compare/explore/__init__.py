"""`meandyn explore`: a page, served on this computer, on which a planner tries things.

The modules here hold what the planner has entered and what has been worked out from it. `views` lays that out.
"""
