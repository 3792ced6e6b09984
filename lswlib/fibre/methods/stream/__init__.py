"""The default method, `stream` in format version 2: a detector that follows the well."""
