#!/bin/sh
# Put fracgui in this user's menu and open .fracgui files with it. The app stays where it is.
set -eu
here=$(cd "$(dirname "$0")" && pwd)
share=${XDG_DATA_HOME:-$HOME/.local/share}
icons=$share/icons/hicolor/256x256/apps

mkdir -p "$share/applications" "$share/mime/packages" "$icons"
cat "$here/_internal/resources/icon.png" > "$icons/fracgui.png"
cat "$here/fracgui.xml" > "$share/mime/packages/fracgui.xml"
quoted=$(printf '%s' "$here/fracgui" | sed 's/\\/\\\\\\\\/g; s/["`$]/\\\\&/g; s/%/%%/g')
{
    grep -v '^Exec=' "$here/fracgui.desktop"
    printf 'Exec="%s" %%f\n' "$quoted"
} > "$share/applications/fracgui.desktop"

if command -v update-mime-database > /dev/null; then update-mime-database "$share/mime"; fi
if command -v update-desktop-database > /dev/null; then update-desktop-database "$share/applications"; fi
echo "fracgui is now in your menu."
