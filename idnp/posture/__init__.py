"""Single postures: what a query asks of them, and how to find one that obliges."""
