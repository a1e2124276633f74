"""Tells whether a user's model is as it was when it was traced, so that it is traced only once.

- `fresh_imports.py` runs the model's file from its present source, which gives its class.
- `class_content.py` hashes that class, with all the code and the values that it can reach.
- `opened_files.py` notes the files that it opens.
- `trace_records.py` keeps a trace's outcome in the cache, under that hash and with those files.
"""
