"""What a log shows with no model: the mean cumulative function, Pareto tables and availability."""
