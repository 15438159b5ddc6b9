"""From a model's specification to the maximum of its likelihood, and what that maximum amounts to."""
