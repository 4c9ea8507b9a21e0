import { type Command, Option } from 'commander';

export const withClusterFlags = (command: Command): Command =>
  command
    .optionsGroup('Cluster:')
    .addOption(new Option('--nats <urls>', 'NATS servers with JetStream, separated by commas').env('MINS_NATS'))
    .option('--nats-creds <file>', 'a NATS credentials file')
    .option('--nats-ca <file>', "the authority of the NATS servers' certificates, in PEM")
    .option('--nats-replicas <number>', 'copies of each bucket, when it is created (default: 1)')
    .option('--cluster <name>', 'keeps clusters on one NATS apart (default: mins)');
