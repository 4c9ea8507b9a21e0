import { Command } from 'commander';
import { withAccessFlags } from './flags/access.js';
import { withMapFlags } from './flags/map.js';
import type { ReplayFlags } from './replay/replay-recording.js';

export function replayCommand(): Command {
  const command = new Command('replay')
    .description('Stream a recording to a server, as its robot would.')
    .argument('<recording>', 'anything that mins run reads')
    .requiredOption('--to <url>', 'the server')
    .option('--session <id>', 'the session, which starts afresh', 'replay')
    .option('--rig <file>', "a JSON or YAML rig, in place of the recording's own")
    .option('--speed <factor|max>', 'over real time (default: 1)')
    .option('--force', 'also take a session that a robot is connected to');
  return withAccessFlags(withMapFlags(command)).action(async (recording: string, flags: ReplayFlags) => {
    const { replayRecording } = await import('./replay/replay-recording.js');
    await replayRecording(recording, flags);
  });
}
