#!/bin/sh
set -e
# For a global install from git, npm runs this without having installed the build tools.
[ -d node_modules/typescript ] || npm ci --global=false --include=dev --ignore-scripts
npm run build --global=false
