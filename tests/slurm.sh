#!/usr/bin/env bash
# Run a command beside a throwaway one-node Slurm: tests/slurm.sh COMMAND...
# Needs root and Debian's slurmctld, slurmd, slurm-client, munge and iproute2. The daemons live
# in their own network, mount and process namespaces, so they see only loopback and end with this script.
set -euo pipefail

if [[ ${1-} != --inside ]]; then
    for tool in slurmctld slurmd sbatch munged ip unshare; do
        command -v $tool >/dev/null ||
            { echo "$tool is missing: apt-get install slurmctld slurmd slurm-client munge iproute2" >&2; exit 2; }
    done
    [[ $(id -u) == 0 ]] || { echo "starting Slurm needs root" >&2; exit 2; }
    exec unshare --net --uts --pid --fork --kill-child --mount-proc "$0" --inside "$@"
fi
shift

hostname localhost
ip link set lo up
ip address add 127.0.0.2/8 dev lo # glibc resolves no IPv4 name while 127.0.0.1 is the only address

state=$(mktemp -d)
trap 'rm -rf "$state"' EXIT
chmod 755 "$state"
mkdir "$state/etc"
mount --bind "$state/etc" /etc/slurm # the plugin drops SLURM_CONF on its way to the jobs
unset SLURM_CONF
cat >/etc/slurm/slurm.conf <<CONF
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket=$state/munge.socket
StateSaveLocation=$state/controller
SlurmdSpoolDir=$state/node
SlurmctldPidFile=$state/slurmctld.pid
SlurmdPidFile=$state/slurmd.pid
SlurmctldLogFile=$state/slurmctld.log
SlurmdLogFile=$state/slurmd.log
JobCompType=jobcomp/filetxt
JobCompLoc=/etc/slurm/completed.txt
MinJobAge=3600
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
SlurmdParameters=config_overrides
NodeName=localhost NodeAddr=127.0.0.1 CPUs=4 RealMemory=8000
PartitionName=main Nodes=localhost Default=YES
CONF

(umask 077 && head -c 128 /dev/urandom >"$state/munge.key")
munged --socket "$state/munge.socket" --key-file "$state/munge.key" --pid-file "$state/munge.pid" \
    --log-file "$state/munge.log" --seed-file "$state/munge.seed"
mkdir "$state/controller" "$state/node"
slurmctld
slurmd

for _ in {1..30}; do
    if [[ $(sinfo --noheader --format %t) == idle ]]; then
        timeout 1200 "$@"
        exit
    fi
    sleep 1
done
tail -n 20 "$state"/*.log >&2
echo "Slurm did not start" >&2
exit 1
