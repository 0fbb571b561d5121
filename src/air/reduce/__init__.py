"""All that makes a trace: the request, the choice of masters, and the pilot."""
