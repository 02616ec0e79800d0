#!/bin/sh
# Make sure that the tests have a Chromium: the one on PATH, the system's package, or Playwright's.
set -eu
for name in chromium-headless-shell chromium chromium-browser google-chrome; do
    command -v "$name" >/dev/null && exit 0
done
if [ "$(id -u)" = 0 ] && [ -f /etc/debian_version ] && ! grep -qi ubuntu /etc/os-release &&
    apt-get update -qq; then
    export DEBIAN_FRONTEND=noninteractive
    for package in chromium-headless-shell chromium; do
        apt-get install -y -qq --no-install-recommends "$package" fonts-liberation >/dev/null && exit 0
    done
fi
"$1" -m playwright install chromium
