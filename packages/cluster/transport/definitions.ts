import { join } from 'node:path';
import type { ChannelOptions } from '@grpc/grpc-js';
import { loadSync, type MethodDefinition, type PackageDefinition, type ServiceDefinition } from '@grpc/proto-loader';
import { PACKAGE_ROOT } from '../../core/installation.js';
import { MESSAGE_BYTES_MAX, type Method } from './messages.js';

/** A message as protobuf has it: `kind` names the one field that is set. */
export type WireMessage = Record<string, unknown> & { kind?: string };

let definitions: PackageDefinition | undefined;

export function definitionOf({ service, name }: Method): MethodDefinition<WireMessage, WireMessage> {
  definitions ??= loadSync(['master.proto', 'worker.proto'], {
    includeDirs: [join(PACKAGE_ROOT, 'proto')],
    longs: Number,
    defaults: true,
    oneofs: true,
  });
  return (definitions[`firesteel.v1.${service}`] as ServiceDefinition)[name] as MethodDefinition<
    WireMessage,
    WireMessage
  >;
}

export const CHANNEL_OPTIONS: ChannelOptions = {
  'grpc.max_receive_message_length': MESSAGE_BYTES_MAX,
  'grpc.enable_channelz': 0,
};
