#compdef vma-layer

if ((CURRENT == 2)); then
    compadd -- run check doctor top dump report diff trace --help --version
    return
fi

shift words
((CURRENT--))
case $words[1] in
run)
    _arguments -S --help --quiet --wait '--limit:size:' '--config:config:_files' '*--set:key=value:' \
        '--stats:file:_files' '--report:file:_files' --stacks --take-over '*--fail-on:condition:(leaks peak=)' \
        '*::program: _normal'
    ;;
check) _arguments --help '--program:executable:_files' '--application:name:' ':config:_files' ;;
doctor) _arguments --help ;;
top) _arguments --help '--interval:seconds:' '--count:number:' ':process:_pids' ;;
dump) _arguments --help --peak {-o,--output}':file:_files' ':process:_pids' ;;
diff) _arguments --help --all {-o,--output}':file:_files' ':before:_files' ':after:_files' ;;
report | trace) _arguments --help {-o,--output}':file:_files' ':dump:_files' ;;
esac
