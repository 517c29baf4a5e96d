"""From a picture to a `Page`, in three stages: flattening, tracing and layout. `sheets` runs them in turn."""
