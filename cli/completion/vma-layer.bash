# shellcheck shell=bash

_vma_layer_offer() {
    mapfile -t COMPREPLY < <(compgen "$@" -- "${COMP_WORDS[COMP_CWORD]}")
}

# An empty reply falls back to file names.
_vma_layer() {
    local command=${COMP_WORDS[1]} current=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD - 1]} i
    COMPREPLY=()
    if ((COMP_CWORD == 1)); then
        _vma_layer_offer -W "run check doctor top dump report diff trace --help --version"
        return
    fi
    for ((i = 2; i < COMP_CWORD; i++)); do
        if [[ $command == run && ${COMP_WORDS[i]} == -- ]]; then
            ((i + 1 == COMP_CWORD)) && _vma_layer_offer -c
            return
        fi
    done

    case $previous in
    --config | --stats | --report | --output | -o | --program | --application | --limit | --interval | --count) ;;
    --fail-on)
        _vma_layer_offer -W "leaks peak="
        [[ ${COMPREPLY[*]} != peak= ]] || compopt -o nospace 2>/dev/null
        ;;
    --set)
        _vma_layer_offer -S = -W "$(vma-layer check 2>/dev/null | awk 'NF == 0 { exit } $1 != "pools" { print $1 }')"
        compopt -o nospace 2>/dev/null
        ;;
    *)
        if [[ $current == -* ]]; then
            _vma_layer_offer -W "$(vma-layer "$command" --help 2>/dev/null | grep -oE -- '--[a-z][a-z-]*')"
        elif [[ $command == top || $command == dump ]]; then
            # Digits only: anyone can name a socket, and compgen expands its words.
            _vma_layer_offer -W "$(sed -nE 's/.* @vma-layer\.([0-9]+)$/\1/p' /proc/net/unix)"
        elif [[ $command == run ]]; then
            _vma_layer_offer -c
        fi
        ;;
    esac
}

complete -o default -F _vma_layer vma-layer
