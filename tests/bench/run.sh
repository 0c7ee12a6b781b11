#!/usr/bin/env bash
# Runs the benchmarks on the installed layer and lavapipe, and prints Markdown tables.
# Usage: tests/bench/run.sh BUILD_DIRECTORY [PART | FILE.trace]...
set -euo pipefail
build=$(realpath "$1")
shift
here=$(dirname "$0")
bench=$build/tests/bench/bench_allocation

# The default config, and no layer but those that a benchmark asks for.
unset "${!VMA_LAYER_@}" VK_INSTANCE_LAYERS
export VMA_LAYER_CONFIG=$build/tests/home/.config/vma-layer/config.json
export XDG_DATA_DIRS=$build/stage/share:$build/tests/share XDG_DATA_HOME=$build/tests/home/.local/share
drivers=(/usr/share/vulkan/icd.d/lvp_icd*.json)
export VK_ICD_FILENAMES=${VK_ICD_FILENAMES:-${drivers[-1]}}

traces() {
    printf '\n| peak MiB | live | target | VMA | layer | driver allocations by the layer |\n|---|--:|--:|--:|--:|--:|\n'
    for trace; do "$bench" trace "$trace"; done
}

(($#)) || set -- speed threads latency traces churn host defragment auto_defragment
for part; do
    case $part in
    traces) traces "$here"/traces/*.trace ;;
    *.trace) traces "$part" ;;
    churn)
        printf '\n| held ÷ live in churn, N = 10,000 | VMA | layer |\n|---|--:|--:|\n'
        "$bench" churn
        for profile in integrated mobile discrete discrete-64k; do VMA_TEST_GPU=$profile "$bench" churn; done
        ;;
    defragment | auto_defragment) "$build/tests/bench/bench_$part" ;;
    *) "$bench" "$part" ;;
    esac
done
