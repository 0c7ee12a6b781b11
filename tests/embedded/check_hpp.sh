#!/usr/bin/env bash
# Builds a C++ program against the installed static library, and runs it. Usage: check_hpp.sh COMPILER
set -euxo pipefail
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
read -ra flags < <(PKG_CONFIG_PATH=$VMA_TEST_PREFIX/share/pkgconfig pkg-config --cflags --libs vma-layer-embedded)
"$1" -std=c++17 -o "$work/program" "$(dirname "$0")/with_hpp.cpp" "${flags[@]}" -lvulkan
"$work/program"
