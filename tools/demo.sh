# What `make demo` shows. It runs in a copy of examples/, and its argument is the binary.
set -eu
binary=$1
# These would point the demo at the files of another project.
unset BUNDLE_GEMFILE BUNDLE_APP_CONFIG PERL_CARTON_CPANFILE PERL_CARTON_PATH SHARDS_INSTALL_PATH

heading() { printf '\n== %s\n' "$*"; }

# expect CODE ARG... shows a command line, runs it, and stops the demo unless it exits with that code.
expect() {
  want=$1
  shift
  printf '\n$ depsolve'
  for word; do
    case $word in *' '*) printf " '%s'" "$word" ;; *) printf ' %s' "$word" ;; esac
  done
  echo
  code=0
  "$binary" "$@" || code=$?
  [ "$code" = "$want" ] || { echo "The demo expected exit code $want, and got $code." >&2; exit 1; }
}

heading Ruby
expect 0 -C blog install
expect 0 -C blog why inkwell

heading Perl
if command -v perl >/dev/null; then
  expect 0 -C mailer install
  expect 0 -C mailer exec perl -MPostbag -le 'print "Loaded Postbag ", Postbag->VERSION'
else
  echo "There is no perl on PATH. Installing needs one, so this only locks."
  expect 0 -C mailer lock
fi
expect 0 -C mailer tree

heading Crystal
expect 0 -C radio install
expect 0 -C radio outdated

heading 'A conflict, explained. No file changes.'
expect 1 -C blog add 'inkwell@~> 2.0'

heading 'An audit, and its fix'
expect 1 -C wiki audit
expect 0 -C wiki audit --fix
