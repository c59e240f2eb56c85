{% extends "job.sh" %}
{% block directives %}
#SBATCH --job-name={{ job.name }}
#SBATCH --nodes={{ job.nodes }}
#SBATCH --ntasks-per-node={{ job.cores if job.backend == "mpi" else 1 }}
#SBATCH --cpus-per-task={{ 1 if job.backend == "mpi" else job.cores }}
#SBATCH --time={{ time }}
{% if job.memory %}
#SBATCH --mem={{ job.memory }}G
{% endif %}
{% if job.account %}
#SBATCH --account={{ job.account }}
{% endif %}
{% if job.queue %}
#SBATCH --partition={{ job.queue }}
{% endif %}
{% if job.backend == "ray" and job.nodes > 1 %}
#SBATCH --no-kill
{% endif %}
#SBATCH --output=%x-%j.out
#SBATCH --error=%x-%j.log
#SBATCH --signal={{ "" if job.backend == "mpi" else "B:" }}TERM@{{ job.margin }}
{% endblock %}
{% block workers %}
srun --nodes={{ job.nodes - 1 }} --ntasks={{ job.nodes - 1 }} --cpus-per-task={{ job.cores }} --exclude="$SLURMD_NODENAME" \
    --mpi=none --no-kill --kill-on-bad-exit=0 --wait=0 "${worker[@]}" >&2 &
started+=("$!")
{% endblock %}
{% block dismissal %}
    if ((${#started[@]} > 1)); then # srun would pass on SIGKILL, and the workers' files would stay behind
        scancel --signal=TERM "$SLURM_JOB_ID" 2>/dev/null || true
        timeout 15 tail --pid="${started[1]}" -f /dev/null || true
    fi
{% endblock %}
