complete -c vma-layer -l help
complete -c vma-layer -n __fish_use_subcommand -l version
complete -c vma-layer -n __fish_use_subcommand -xa 'run check doctor top dump report diff trace'
complete -c vma-layer -n '__fish_seen_subcommand_from run' -l limit -l set -x
complete -c vma-layer -n '__fish_seen_subcommand_from run' -l config -l stats -l report -r
complete -c vma-layer -n '__fish_seen_subcommand_from run' -l quiet -l wait -l stacks -l take-over
complete -c vma-layer -n '__fish_seen_subcommand_from run' -l fail-on -xa 'leaks peak='
complete -c vma-layer -n '__fish_seen_subcommand_from run' -a '(__fish_complete_command)'
complete -c vma-layer -n '__fish_seen_subcommand_from check' -l program -r
complete -c vma-layer -n '__fish_seen_subcommand_from check' -l application -x
complete -c vma-layer -n '__fish_seen_subcommand_from top' -l interval -l count -x
complete -c vma-layer -n '__fish_seen_subcommand_from top dump' -xa '(__fish_complete_pids)'
complete -c vma-layer -n '__fish_seen_subcommand_from dump' -l peak
complete -c vma-layer -n '__fish_seen_subcommand_from dump report diff trace' -s o -l output -r
complete -c vma-layer -n '__fish_seen_subcommand_from diff' -l all
