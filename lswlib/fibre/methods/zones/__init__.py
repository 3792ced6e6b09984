"""The probes and zones of version 1 models, which `stream_v1` and `window` share."""
