// The scenario's schema, boiled down to what an editor can offer.
import * as z from 'zod';
import { DISCIPLINES } from '../../engine/disciplines.js';
import { SERVER_NAMES } from '../../engine/realtime/servers/kinds.js';
import { scenarioSchema } from '../../scenario/schema.js';
import type { Shape } from '../messages.js';

const SCHEDULERS = DISCIPLINES.map(({ name }) => name);
/** The schema takes any text for these, since plug-ins and additions extend them. */
const OPEN_WORDS = new Map<string, readonly string[]>([
  ['schedulers', SCHEDULERS],
  ['scheduler', SCHEDULERS],
  ['servers', SERVER_NAMES],
]);

type Schema = z.core.$ZodType;

function partsOf(schema: Schema): readonly Schema[] {
  if (schema instanceof z.ZodUnion) return schema.options;
  if (schema instanceof z.ZodPipe) return [schema.in, schema.out];
  if (schema instanceof z.ZodArray) return [schema.element];
  if (schema instanceof z.ZodLazy) return [schema._zod.innerType];
  const { def } = schema._zod;
  return 'innerType' in def ? [def.innerType as Schema] : [];
}

/** A schema and all that it wraps or offers as alternatives. */
function layersOf(schema: Schema): Schema[] {
  return [schema, ...partsOf(schema).flatMap(layersOf)];
}

export function scenarioShape(): Shape {
  const shapes = new Map<Schema, Shape>();
  const shapeOf = (schema: Schema, key = ''): Shape => {
    const open = OPEN_WORDS.get(key);
    if (open) return { keys: new Map(), words: [...open] };
    const known = shapes.get(schema);
    if (known) return known;
    const shape: Shape = { keys: new Map(), words: [] };
    shapes.set(schema, shape);
    for (const layer of new Set(layersOf(schema))) {
      const examples = z.globalRegistry.get(layer)?.examples;
      if (Array.isArray(examples)) shape.words.push(...examples.map(String));
      if (layer instanceof z.ZodBoolean) shape.words.push('true', 'false');
      if (!(layer instanceof z.ZodObject)) continue;
      for (const [name, inner] of Object.entries<Schema>(layer.shape)) {
        const [about] = layersOf(inner).flatMap((each) => z.globalRegistry.get(each)?.description ?? []);
        shape.keys.set(name, { about, shape: shapeOf(inner, name) });
      }
    }
    return shape;
  };
  return shapeOf(scenarioSchema);
}
