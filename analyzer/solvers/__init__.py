"""The ways to an equilibrium: proved, proved over a box of parameters, in closed form, or only observed."""
