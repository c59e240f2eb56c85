#!/bin/bash
{% block directives %}{% endblock %}
# Written by `slotwright cluster`.
# shellcheck disable=SC2016,SC2317 # a $ in quotes is text, and traps call functions
set -e

set_up() {
    cd {{ job.folder | quoted }}
{% for line in job.setup %}
    {{ line }}
{% endfor %}
}
set_up

slotwright=({{ job.program | words }})
command=({{ job.command | words }})

# {{ job.margin }} seconds before the time runs out, the command gets a signal: it saves and reports what it has.
{% block warning %}{% endblock %}
{% if job.backend == "mpi" %}
exec {{ self.limited() }}{{ launcher }} {{ self.ranks() }}"${slotwright[@]}" "${command[@]}" --backend mpi
{% elif job.nodes == 1 %}
# On one node, Ray is private: it has a token of its own, and listens on loopback alone.
exec {{ self.limited() }}"${slotwright[@]}" "${command[@]}" --workers {{ job.cores }}
{% else %}

# The head writes this job's token here, where the other nodes can read it and other users cannot.
private=$(mktemp -d "$PWD/.slotwright-job.XXXXXX")
export RAY_AUTH_TOKEN_PATH=$private/token
unset RAY_AUTH_TOKEN RAY_AUTH_MODE

started=()
clean_up() {
{% block dismissal %}{% endblock %}
    for ((last = ${#started[@]} - 1; last >= 0; last--)); do
        kill "${started[last]}" 2>/dev/null || true
        wait "${started[last]}" 2>/dev/null || true
    done
    rm -rf "$private"
}
trap clean_up EXIT

# The head takes a free port, and prints its address.
exec 3< <(exec "${slotwright[@]}" cluster head --foreground --port 0 --cores {{ job.cores }}{{ " --host " ~ job.interface | quoted if job.interface else "" }})
started+=("$!")
read -r address <&3 || exit 3

worker=("${slotwright[@]}" cluster worker "$address" --foreground --cores {{ job.cores }})
{% block workers %}{% endblock %}

# If a node never joins, the others do its share.
"${slotwright[@]}" cluster nodes "$address" --wait-for {{ job.nodes }} >&2 || true

{{ self.limited() }}"${slotwright[@]}" "${command[@]}" --address "$address" &
solve=$!
trap 'kill "$solve" 2>/dev/null || true' TERM
while kill -0 "$solve" 2>/dev/null; do
    wait "$solve" || true # a signal ends the wait early
done
wait "$solve"
{% endif %}
{% if false %}
{% block limited %}{% endblock %}
{% block ranks %}{% endblock %}
{% endif %}
