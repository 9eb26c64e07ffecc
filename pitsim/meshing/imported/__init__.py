"""Starting walls from users' meshes and from scans."""
