#!/bin/sh
# Make sure that the tests have a Chromium: the one on PATH, the system's package, or Playwright's.
# The proxy's test needs nginx too, and skips where that cannot be had.
set -eu
export DEBIAN_FRONTEND=noninteractive
if ! PATH="$PATH:$(dirname "$1")" command -v nginx >/dev/null &&
    [ "$(id -u)" = 0 ] && [ -f /etc/debian_version ]; then
    # Only the program is unpacked, since installing the package would start a server.
    folder=$(mktemp -d)
    (cd "$folder" && apt-get update -qq && apt-get download -qq nginx && dpkg -x nginx_*.deb . &&
        cp usr/sbin/nginx "$OLDPWD/$(dirname "$1")/") || echo "Could not get nginx."
    rm -r "$folder"
fi
for name in chromium-headless-shell chromium chromium-browser google-chrome; do
    command -v "$name" >/dev/null && exit 0
done
if [ "$(id -u)" = 0 ] && [ -f /etc/debian_version ] && ! grep -qi ubuntu /etc/os-release &&
    apt-get update -qq; then
    for package in chromium-headless-shell chromium; do
        apt-get install -y -qq --no-install-recommends "$package" fonts-liberation >/dev/null && exit 0
    done
fi
"$1" -m playwright install chromium
