"""Files in no publisher's layout: plain ones, users' mappings and line lists."""
