"""The collector on board. `missions.collector` joins these modules and the rule into one script.

So they need only Python 3.9 and pymavlink, import each other's names one by one, and share one namespace.
"""
