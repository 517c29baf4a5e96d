"""From a picture to a `Page`, in four stages: flattening, tracing, words and layout. `sheets` runs them in turn."""
