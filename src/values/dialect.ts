/** The SQL that a database speaks. MariaDB is `mysql`. */
export type DialectName = 'postgres' | 'mysql' | 'sqlite'
