#!/bin/sh
# Writes the settings of docker-compose.yml's services, with random passwords,
# into a folder. It keeps those that are there already.
set -eu
cd "$1"
[ -e warpline.env ] && exit 0
umask 077

random() { od -An -N24 -tx1 /dev/urandom | tr -d ' \n'; }
nats_password=$(random)
s3_secret=$(random)

cat >nats.conf <<EOF
http: "127.0.0.1:8222"
authorization { user: warpline, password: "$nats_password" }
EOF
echo "export ROOT_ACCESS_KEY=warpline ROOT_SECRET_KEY=$s3_secret" >s3.env
cat >warpline.new <<EOF
export WARPLINE_NATS=nats://warpline:$nats_password@nats:4222
export AWS_ACCESS_KEY_ID=warpline AWS_SECRET_ACCESS_KEY=$s3_secret
EOF
mv warpline.new warpline.env
