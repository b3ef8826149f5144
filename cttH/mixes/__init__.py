"""Lead times over product mix and utilization: the model, its runs and the plans that it allows."""
