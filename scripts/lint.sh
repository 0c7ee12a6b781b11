#!/usr/bin/env bash
# Runs every linter, even after one has failed. Usage: scripts/lint.sh BUILD_DIRECTORY
set -uo pipefail
build=$1
failed=()

# check PATTERN COMMAND...: runs the command on the repository's files whose paths match.
check() {
    local files
    mapfile -t files < <(git ls-files --cached --others --exclude-standard | grep -E "$1")
    echo "lint: $2"
    if ((${#files[@]})) && ! "${@:2}" "${files[@]}"; then
        failed+=("$2")
    fi
}

# A file that this configuration does not compile, such as a benchmark on Debian 12, gets the basic flags.
clang_tidy() {
    # Debian 12's MinGW lacks the last two names, and its macros paste a lower-case suffix.
    local file windows=(--checks=-cert-dcl16-c -- --target=x86_64-w64-mingw32 -I. -Iinclude -Itests/windows/posix
        -isystem "$build/borrowed" -isystem /usr/x86_64-w64-mingw32/include -idirafter /usr/include
        -D_GNU_SOURCE '-DPROJECT_VERSION=\"0\"' -D_WIN32_WINNT=0x0A00 -DWIN32_LEAN_AND_MEAN
        -DERROR_ELEVATION_REQUIRED=740 -DCREATE_WAITABLE_TIMER_HIGH_RESOLUTION=2)
    for file; do
        if grep -qF "\"file\": \"$PWD/$file\"" "$build/compile_commands.json"; then
            echo "-p $build $file"
        elif [[ $file =~ ^tests/(programs/d3d11|windows/)|_(windows|dbghelp)\.c$|^cli/(install|registration)\.c$ ]]; then
            echo "$file ${windows[*]}"
        elif [[ $file =~ ^tests/(bench|drivers|support)/ && ! -s $build/borrowed/vk_mem_alloc.h ]]; then
            echo "SKIPPED clang-tidy $file: it needs Debian 13's headers" >&2
        else
            echo "$file -- -D_GNU_SOURCE -I. -Iinclude -isystem $build/borrowed"
        fi
    done | xargs -P "$(nproc)" -L 1 clang-tidy --quiet --extra-arg=-fno-caret-diagnostics
}

# Folders are checked one by one, because scripts import their neighbours by bare name.
mypy_strict() {
    local folder lenience status=0
    while read -r folder; do
        lenience=()
        [[ $folder != tests/* ]] || lenience=(--allow-untyped-defs --allow-untyped-calls --ignore-missing-imports
            --allow-subclassing-any)
        /usr/bin/python3 -m mypy --strict --no-error-summary --cache-dir "$build/mypy" "${lenience[@]}" \
            "$folder"/*.py || status=1
    done < <(dirname "$@" | sort -u)
    return $status
}

javascript() {
    NODE_PATH=/usr/share/nodejs /usr/bin/eslint --format unix "$@"
}

typescript() {
    /usr/bin/tsc -p "$(dirname "$1")"
}

check '\.(c|h|cpp)$' clang-format --dry-run --Werror
check '(^dev|^\.ci/run|\.sh|\.bash)$' shellcheck --external-sources
check '\.py$' flake8
check '\.py$' mypy_strict
check '^cli/page/.*\.js$' javascript
check '^cli/page/tsconfig\.json$' typescript
check '\.1$' mandoc -Tlint -Wwarning
echo "lint: includes"
scripts/check_includes.py || failed+=(includes)
check '\.(c|cpp)$' clang_tidy

if ((${#failed[@]})); then
    echo "lint: FAILED: ${failed[*]}"
    exit 1
fi
