"""The geometry of a site as arrays, mostly compiled: links, hover points, detours, heights and sight."""
