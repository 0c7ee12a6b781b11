#!/usr/bin/env bash
# Runs the benchmarks on the installed layer, and prints Markdown tables. The driver is lavapipe, but for the
# parts `speed_radv`, `footprint` and `take_over`, which run on RADV and NVK.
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

# on_each_gpu HEADING PROGRAM ARGUMENT...: a table with a column of bench_PROGRAM for each GPU.
on_each_gpu() {
    local gpu gpus=(navi31 navi21 polaris10 nvk) environment jobs=() job
    for gpu in "${gpus[@]}"; do
        mapfile -t environment <"$build/tests/bench/$gpu.env"
        env "${environment[@]}" "$build/tests/bench/bench_$2" "${@:3}" >"$build/tests/bench/$gpu.column" &
        jobs+=($!)
    done
    for job in "${jobs[@]}"; do wait "$job"; done
    printf '\n| %s | RADV navi31 | RADV navi21 | RADV polaris10 | NVK |\n|---|--:|--:|--:|--:|\n' "$1"
    (cd "$build/tests/bench" && paste "${gpus[@]/%/.column}") |
        awk -F '\t' '{ print "| " $1 " | " $2 " | " $4 " | " $6 " | " $8 " |" }'
}

footprint() {
    on_each_gpu 'held at the peak ÷ driver alone' footprint growth
    on_each_gpu 'held after shrinking ÷ driver alone (allocations that reach the driver)' footprint shrinkage
    on_each_gpu 'idle and periodic loads' footprint idle
    on_each_gpu 'peak MiB held: layer / driver alone (driver allocations)' footprint traces "$here"/traces/*.trace
}

(($#)) || set -- speed speed_radv scale threads latency footprint take_over traces churn host tracking defragment auto_defragment report
for part; do
    case $part in
    footprint) footprint ;;
    take_over) on_each_gpu 'held ÷ live: with take_over (worst) / VMA alone' take_over ;;
    speed_radv)
        mapfile -t environment <"$build/tests/bench/navi31.env"
        env "${environment[@]}" "$bench" speed
        ;;
    traces) traces "$here"/traces/*.trace ;;
    *.trace) traces "$part" ;;
    churn)
        printf '\n| held ÷ live in churn, 10,000 live | VMA | layer |\n|---|--:|--:|\n'
        "$bench" churn
        for profile in integrated mobile discrete discrete-64k rdna3; do VMA_TEST_GPU=$profile "$bench" churn; done
        ;;
    defragment | auto_defragment | tracking) "$build/tests/bench/bench_$part" ;;
    report) "$build/tests/bench/bench_report" "$build/stage/bin/vma-layer" "$build/tests/bench/report.json" ;;
    *) "$bench" "$part" ;;
    esac
done
