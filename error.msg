2026-12-24 17:03:30 [FATAL] This fastdup version is deprecated, please reinstall from pypi using `pip install fastdup`
