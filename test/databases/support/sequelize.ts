import type { SqlDriver } from 'sanctum-ts/sql'
import { QueryTypes, type Sequelize } from 'sequelize'

export function sequelizeDriver(sequelize: Sequelize): SqlDriver {
  const bound = (values: unknown[]) => ({ useMaster: true, ...(values.length > 0 && { bind: values }) })
  return {
    dialect: 'postgres',
    fixed: true,
    all: (sql, values) => sequelize.query(sql, { ...bound(values), type: QueryTypes.SELECT }),
    async run(sql, values) {
      return { changes: await sequelize.query(sql, { ...bound(values), type: QueryTypes.BULKUPDATE }) }
    },
  }
}
