<?xml version="1.0" encoding="UTF-8"?>
<mime-info xmlns="http://www.freedesktop.org/standards/shared-mime-info">
  <mime-type type="application/x-fracgui">
    <comment>fracgui project</comment>
    <sub-class-of type="application/json"/>
    <icon name="fracgui"/>
    <glob pattern="*.fracgui"/>
  </mime-type>
</mime-info>
