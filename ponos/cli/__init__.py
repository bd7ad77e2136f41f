"""The command line. Commands parse, call the library and present; heavy imports wait."""
