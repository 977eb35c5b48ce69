import { installGlobal } from '../../browser/script-tag.js'

installGlobal()
