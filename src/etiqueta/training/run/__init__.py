"""Running a training: recipes, callbacks, the Trainer and its processes."""
