import { installGlobal } from '../../browser/script-tag.js'
import * as core from '../index.js'

installGlobal({ ...core })
