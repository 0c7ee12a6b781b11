complete -c vma-layer -l help
complete -c vma-layer -n __fish_use_subcommand -l version
complete -c vma-layer -n __fish_use_subcommand -xa 'run check doctor top dump report'
complete -c vma-layer -n '__fish_seen_subcommand_from run' -l limit -l set -x
complete -c vma-layer -n '__fish_seen_subcommand_from run' -l config -l stats -l report -r
complete -c vma-layer -n '__fish_seen_subcommand_from run' -l quiet -l wait
complete -c vma-layer -n '__fish_seen_subcommand_from run' -a '(__fish_complete_command)'
complete -c vma-layer -n '__fish_seen_subcommand_from check' -l program -r
complete -c vma-layer -n '__fish_seen_subcommand_from check' -l application -x
complete -c vma-layer -n '__fish_seen_subcommand_from top' -l interval -l count -x
complete -c vma-layer -n '__fish_seen_subcommand_from top dump' -xa '(__fish_complete_pids)'
complete -c vma-layer -n '__fish_seen_subcommand_from dump' -l peak
complete -c vma-layer -n '__fish_seen_subcommand_from dump report' -s o -l output -r
