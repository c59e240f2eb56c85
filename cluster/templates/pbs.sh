{% extends "job.sh" %}
{% block directives %}
#PBS -N {{ job.name }}
#PBS -l select={{ job.nodes }}:ncpus={{ job.cores }}:mpiprocs={{ job.cores if job.backend == "mpi" else 1 }}{{ ":mem=%dgb" % job.memory if job.memory else "" }}
#PBS -l place=scatter
#PBS -l walltime={{ time }}
{% if job.account %}
#PBS -A {{ job.account }}
{% endif %}
{% if job.queue %}
#PBS -q {{ job.queue }}
{% endif %}
#PBS -S /bin/bash
{% endblock %}
{% block warning %}
warn_at={{ job.seconds - job.margin }}
{% endblock %}
{% block limited %}timeout --foreground --preserve-status {{ "--signal=USR1 " if job.backend == "mpi" else "" }}"$((warn_at > SECONDS ? warn_at - SECONDS : 1))" {% endblock %}
{% block ranks %}-n {{ job.nodes * job.cores }} {% endblock %}
{% block workers %}
# pbsdsh passes on no environment, so each worker sets itself up.
joining="set -e; $(declare -f set_up); set_up; $(declare -p RAY_AUTH_TOKEN_PATH); exec $(printf '%q ' "${worker[@]}")"
for ((node = 1; node < {{ job.nodes }}; node++)); do
    pbsdsh -n "$node" -- /bin/bash -lc "$joining" >&2 &
    started+=("$!")
done
{% endblock %}
