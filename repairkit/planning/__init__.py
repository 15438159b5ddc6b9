"""From a model to a decision: PM policies and test plans."""
