import type { Position, Topic } from '../port.ts';
import type { Client } from './client.ts';
import { Connection, PATIENCE_MS } from './connection.ts';
import { kafkaCodeOf } from './failures.ts';
import type { Broker } from './kafkajs.ts';
import type { Link } from './link.ts';
import { countPartitions } from './partitions.ts';

/** The least that a broker allows by default. So long do the partitions of a killed member stand still. */
const SESSION_MS = 6000;
const REBALANCE_MS = 10_000;
const LEAVE_MS = 2000;
const GROUP_COORDINATOR = 0;

export interface Assignment {
  /** This member's partitions, at the group's commits. */
  readonly positions: Position[];
  /** How many partitions the whole topic had. */
  readonly partitions: number;
}

/** True if the group has moved on, and the member only has to join again. */
export function isRebalance(error: unknown): boolean {
  return ['REBALANCE_IN_PROGRESS', 'ILLEGAL_GENERATION', 'UNKNOWN_MEMBER_ID'].includes(kafkaCodeOf(error) ?? '');
}

/** kafkajs's own search hides why it failed, such as an ACL. */
async function findCoordinator({ cluster }: Link, groupId: string): Promise<Broker> {
  const broker = await cluster.brokerPool.findConnectedBroker();
  const { coordinator } = await broker.findGroupCoordinator({ groupId, coordinatorType: GROUP_COORDINATOR });
  return cluster.findBroker({ nodeId: String(coordinator.nodeId) });
}

/**
 * A place in an ordinary Kafka consumer group. kafkajs's consumer is not used, because it sends heartbeats only between
 * fetches, cannot commit before it joins again, and must poll several times a second to stay responsive.
 */
export class Membership {
  readonly groupId: string;
  readonly #client: Client;
  readonly #connection: Connection;
  readonly #topic: Topic;
  readonly #coordinators = new WeakMap<Link, Broker>();
  #memberId = '';
  #generationId = -1;

  constructor(client: Client, topic: Topic, group: string) {
    this.groupId = `${client.options.prefix}${group}.${topic}`;
    this.#client = client;
    this.#connection = new Connection(client);
    this.#topic = topic;
  }

  async join(): Promise<Assignment> {
    // Apart from the join itself, which may take long, so that a coordinator that hangs is noticed soon.
    await this.#ask('find', PATIENCE_MS, (coordinator) => coordinator.apiVersions());
    return this.#ask('join', REBALANCE_MS + PATIENCE_MS, async (coordinator, link) => {
      const mine = await this.#negotiate(coordinator, link);
      const partitions = countPartitions(this.#client, link.cluster, [this.#topic]);
      return { positions: await this.#committed(coordinator, mine), partitions };
    });
  }

  /** Resolves with the number of partitions that the topic has now. */
  heartbeat(): Promise<number> {
    return this.#ask('stay in', PATIENCE_MS, async (coordinator, { cluster }) => {
      await coordinator.heartbeat(this.#identity());
      return countPartitions(this.#client, cluster, [this.#topic]);
    });
  }

  async commit(offsets: ReadonlyMap<number, number>): Promise<void> {
    const partitions = [...offsets].map(([partition, offset]) => ({ partition, offset: String(offset) }));
    const topics = [{ topic: this.#client.nameOf(this.#topic), partitions }];
    await this.#ask('commit for', PATIENCE_MS, (coordinator) =>
      coordinator.offsetCommit({ ...this.#identity(), topics }),
    );
  }

  interrupt(): void {
    this.#connection.interrupt();
  }

  async leave(): Promise<void> {
    if (this.#memberId) {
      // If this fails, the group goes on without this member once its session is over.
      await this.#ask('leave', LEAVE_MS, (coordinator) => coordinator.leaveGroup(this.#identity())).catch(() => {});
    }
    this.#connection.close();
  }

  async #negotiate(coordinator: Broker, { cluster, logger }: Link): Promise<number[]> {
    const { PartitionAssigners, AssignerProtocol } = this.#client.kafkajs.api;
    const { groupId } = this;
    const name = this.#client.nameOf(this.#topic);
    const assigner = PartitionAssigners.roundRobin({ cluster, groupId, logger });
    const { memberId, generationId, leaderId, members } = await coordinator.joinGroup({
      groupId,
      memberId: this.#memberId,
      sessionTimeout: SESSION_MS,
      rebalanceTimeout: REBALANCE_MS,
      groupProtocols: [assigner.protocol({ topics: [name] })],
    });
    this.#memberId = memberId;
    this.#generationId = generationId;
    await cluster.refreshMetadata();
    const groupAssignment = leaderId === memberId ? await assigner.assign({ members, topics: [name] }) : [];
    const { memberAssignment } = await coordinator.syncGroup({ groupId, memberId, generationId, groupAssignment });
    return AssignerProtocol.MemberAssignment.decode(memberAssignment)?.assignment[name] ?? [];
  }

  async #committed(coordinator: Broker, mine: readonly number[]): Promise<Position[]> {
    if (mine.length === 0) return [];
    const topic = this.#topic;
    const partitions = mine.map((partition) => ({ partition, offset: '' }));
    const topics = [{ topic: this.#client.nameOf(topic), partitions }];
    const { responses } = await coordinator.offsetFetch({ groupId: this.groupId, topics });
    return mine.map((partition) => {
      const commit = responses[0]?.partitions.find((found) => found.partition === partition);
      // No commit reads as -1.
      return { topic, partition, offset: Math.max(0, Number(commit?.offset ?? 0)) };
    });
  }

  #identity(): { groupId: string; memberId: string; groupGenerationId: number } {
    return { groupId: this.groupId, memberId: this.#memberId, groupGenerationId: this.#generationId };
  }

  async #ask<Result>(
    verb: string,
    limitMs: number,
    work: (coordinator: Broker, link: Link) => Promise<Result>,
  ): Promise<Result> {
    const { groupId } = this;
    const task = { action: `${verb} the group ${groupId}`, topics: [this.#topic], limitMs };
    try {
      return await this.#connection.once(task, async (link) => {
        const coordinator = this.#coordinators.get(link) ?? (await findCoordinator(link, groupId));
        this.#coordinators.set(link, coordinator);
        return work(coordinator, link);
      });
    } catch (error) {
      if (kafkaCodeOf(error) === 'UNKNOWN_MEMBER_ID') this.#memberId = '';
      throw error;
    }
  }
}
