// The one definition of our tables. `migrate()` and the printed schemas are all made from it.
// A table here never changes, since earlier releases must go on working with it. New needs get new tables.

export const SCHEMA_VERSION = 1
export const RECORD_VERSION = `insert into sanctum_schema (version) values (${SCHEMA_VERSION})`

export const OWNER_ID_TYPES = ['bigint', 'uuid', 'ulid', 'string'] as const
export type OwnerIdType = (typeof OWNER_ID_TYPES)[number]

export const TOKEN_ID_TYPES = ['bigint', 'uuid', 'ulid'] as const
export type TokenIdType = (typeof TOKEN_ID_TYPES)[number]

/** The types of Laravel's schema builder. Each dialect spells them in its own way. */
type LaravelType = 'serial' | 'foreignId' | 'uuid' | 'ulid' | 'string' | 'hash' | 'time'

export type FieldType = LaravelType | 'varchar64' | 'varchar255' | 'text' | 'smallint' | 'integer' | 'bigint'

export interface Field {
  name: string
  type: FieldType
  role: 'key' | 'required' | 'optional'
}

export interface Table {
  name: string
  /** Its name in an ORM's schema. */
  model: string
  fields: readonly Field[]
  unique: readonly string[]
  indexes: readonly (readonly string[])[]
  isLaravels?: boolean
}

/** How the token table is made. */
export interface TokenTableSettings {
  table: string
  ownerIdType: OwnerIdType
  idField: string
  idType?: TokenIdType | undefined
}

const key = (name: string, type: FieldType): Field => ({ name, type, role: 'key' })
const required = (name: string, type: FieldType): Field => ({ name, type, role: 'required' })
const optional = (name: string, type: FieldType): Field => ({ name, type, role: 'optional' })

export function tokenTable({ table, ownerIdType, idField, idType = 'bigint' }: TokenTableSettings): Table {
  return {
    name: table,
    model: 'PersonalAccessToken',
    fields: [
      key(idField, idType === 'bigint' ? 'serial' : idType),
      required('tokenable_type', 'string'),
      required('tokenable_id', ownerIdType === 'bigint' ? 'foreignId' : ownerIdType),
      required('name', 'text'),
      required('token', 'hash'),
      optional('abilities', 'text'),
      optional('last_used_at', 'time'),
      optional('expires_at', 'time'),
      optional('created_at', 'time'),
      optional('updated_at', 'time'),
    ],
    unique: ['token'],
    indexes: [['tokenable_type', 'tokenable_id'], ['expires_at']],
    isLaravels: true,
  }
}

// Our own tables hold times as milliseconds since 1970, which no time zone can bend.
export const SESSIONS: Table = {
  name: 'sanctum_sessions',
  model: 'SanctumSession',
  fields: [
    key('id', 'varchar64'),
    required('owner_type', 'varchar255'),
    required('owner_id', 'varchar255'),
    required('password_tie', 'varchar64'),
    required('remember', 'smallint'),
    optional('address', 'varchar255'),
    optional('user_agent', 'text'),
    required('created_at', 'bigint'),
    required('last_used_at', 'bigint'),
    required('keep_for', 'bigint'),
    required('expires_at', 'bigint'),
  ],
  unique: [],
  indexes: [['owner_type', 'owner_id']],
}

const families = (name: string, model: string, tokenId: FieldType): Table => ({
  name,
  model,
  fields: [
    key('id', 'varchar64'),
    required('token_table', 'varchar255'),
    required('token_id', tokenId),
    required('token_hash', 'varchar64'),
    required('hash', 'varchar64'),
    optional('previous_hash', 'varchar64'),
    required('refreshed_at', 'bigint'),
    required('expires_at', 'bigint'),
  ],
  unique: [],
  indexes: [['token_id']],
})

export const FAMILIES = families('sanctum_families', 'SanctumFamily', 'bigint')

/** For token tables whose ids are text. It is only created beside one. */
export const TEXT_FAMILIES = families('sanctum_text_families', 'SanctumTextFamily', 'varchar64')

export const THROTTLES: Table = {
  name: 'sanctum_throttles',
  model: 'SanctumThrottle',
  fields: [key('id', 'varchar64'), required('hits', 'integer'), required('resets_at', 'bigint')],
  unique: [],
  indexes: [],
}

export const VERSIONS: Table = {
  name: 'sanctum_schema',
  model: 'SanctumSchema',
  fields: [key('version', 'integer')],
  unique: [],
  indexes: [],
}

export const NOTES: Table = {
  name: 'sanctum_notes',
  model: 'SanctumNote',
  fields: [key('id', 'varchar64'), required('note', 'varchar255'), required('expires_at', 'bigint')],
  unique: [],
  indexes: [],
}

export const TICKETS: Table = {
  name: 'sanctum_tickets',
  model: 'SanctumTicket',
  fields: [
    key('id', 'varchar64'),
    required('owner_type', 'varchar255'),
    required('owner_id', 'varchar255'),
    required('purpose', 'varchar255'),
    required('tie', 'varchar64'),
    required('data', 'text'),
    required('expires_at', 'bigint'),
  ],
  unique: [],
  indexes: [['owner_type', 'owner_id']],
}

/** The tables that the version in `sanctum_schema` vouches for. */
export const VERSIONED_TABLES = [SESSIONS, FAMILIES, THROTTLES, VERSIONS]

/** The tables that came later. Only their being there records them. */
export const addedTables = (hasTextIds: boolean): Table[] => [...(hasTextIds ? [TEXT_FAMILIES] : []), NOTES, TICKETS]

export const wantsTextIds = ({ idType = 'bigint' }: TokenTableSettings): boolean => idType !== 'bigint'

/** As Laravel names it, and within PostgreSQL's 63 characters. */
export function indexName(table: Table, on: readonly string[], kind: 'index' | 'unique'): string {
  return [table.name.split('.').at(-1), ...on, kind].join('_').slice(-63)
}

/** A column's name as a property of an ORM's model. */
export const propertyName = (name: string): string => name.replace(/[_-]+(.)/g, (_, next: string) => next.toUpperCase())
